# LaBraM (Jiang et al., 2024), fine-tuned.
# Needs the braindecode and pretrained extras. `weights` may also be a file, in the authors' layout.
data:
  renderer:
    class_path: eegprism.render.FoundationInput
    init_args: {model: labram}
  preprocessing: {sfreq: 200, fmin: 0.1, fmax: 75, notch: 50}
  min_batches: 50
model:
  class_path: eegprism.models.Wrapped
  init_args:
    module: braindecode.models.Labram
    weights: hf://braindecode/labram-pretrained
    lr: 0.0001
    weight_decay: 0.05
    label_smoothing: 0.1
    anneal: true
trainer: {max_epochs: 10, gradient_clip_val: 1.0}
