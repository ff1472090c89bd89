# Wavelet energy and entropy as scalp maps, into a CNN (after Mokatren et al.).
data:
  renderer:
    class_path: eegprism.render.WaveletMap
    init_args: {delta: true, log: true, shift: 1}
  channel_dropout: 0.5
  min_batches: 20
  keep_features: true
model:
  class_path: eegprism.models.WaveletCnn
  init_args: {filters: 16, dense: 32, lr: 0.003, weight_decay: 0.05, anneal: true}
trainer: {max_epochs: 8}
refit: true
