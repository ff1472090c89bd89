# Ten features a channel into stacked autoencoders, then an SVM (after Vafaei et al.).
data:
  renderer:
    class_path: eegprism.render.TenFeatures
    init_args: {log: true, robust: true}
  augmentation: {mixup: 1.0}
  batch_size: 128
  min_batches: 50
  keep_features: true
model:
  class_path: eegprism.models.StackedAutoencoder
  init_args:
    widths: [64, 16]
    pretraining_steps: 50
    lr: 0.006
    weight_decay: 2.0
    anneal: true
    average_last: 0.5
trainer: {max_epochs: 4, limit_train_batches: 50}
classifier: {name: svm, fixed: {c: 0.1}}
refit: true
effort: {sizes: [model.widths]}
