# STFT magnitudes with adaptive contrast enhancement into EEGNet (after Malallah and Iqbal).
data:
  renderer:
    class_path: eegprism.render.StftAce
    init_args: {length: 64, overlap: 0, neighbourhood: 17, log: true}
  augmentation: {mixup: 0.4, jitter: 0.3}
  min_batches: 50
  keep_features: true
model:
  class_path: eegprism.models.EEGNet
  init_args:
    kernel: [1, 3]
    separable_kernel: 8
    pools: [4, 2]
    dropout: 0.25
    lr: 0.01
    anneal: true
    average_last: 0.5
trainer: {max_epochs: 5, limit_train_batches: 50}
refit: true
effort: {sizes: [model.f1, model.f2]}
