"""The electrodes of ready-made headsets. It imports nothing, so that ``--help`` can list them."""

HEADSETS = {
    "epoc": "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "insight": "AF3 AF4 T7 T8 Pz",
    "muse": "TP9 AF7 AF8 TP10",
    "openbci": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "frontal6": "Fp1 F7 F3 F4 F8 Fp2",
}
