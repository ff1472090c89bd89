# The signal into Lawhern's EEGNet.
data:
  renderer: {class_path: eegprism.render.Raw}
  augmentation: {crop: 0.75}
  channel_dropout: 0.2
  min_batches: 50
model:
  class_path: eegprism.models.EEGNet
  init_args: {kernel: [1, 32], dropout: 0.25, lr: 0.01, anneal: true, average_last: 0.3}
trainer: {max_epochs: 6, limit_train_batches: 50}
refit: true
effort: {sizes: [model.f1, model.f2]}
