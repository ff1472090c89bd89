# The signal into Lawhern's EEGNet.
data:
  renderer: {class_path: eegprism.render.Raw}
  min_batches: 20
model:
  class_path: eegprism.models.EEGNet
  init_args: {kernel: [1, 32], dropout: 0.25, lr: 0.01, anneal: true}
trainer: {max_epochs: 15}
