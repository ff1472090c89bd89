# Ten features a channel into stacked autoencoders, then an SVM (after Vafaei et al.).
data:
  renderer:
    class_path: eegprism.render.TenFeatures
    init_args: {log: true}
  batch_size: 64
  min_batches: 20
  keep_features: true
model:
  class_path: eegprism.models.StackedAutoencoder
  init_args: {widths: [64, 16], pretraining_steps: 200, lr: 0.01, weight_decay: 0.1, anneal: true}
trainer: {max_epochs: 10}
classifier: {name: svm}
