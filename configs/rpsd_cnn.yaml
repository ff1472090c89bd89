# Log relative power in 12 bands as scalp maps, into a CNN (after Rahman et al.).
data:
  renderer:
    class_path: eegprism.render.RpsdMap
    init_args:
      bands: [[1, 3], [3, 5], [5, 8], [8, 10], [10, 13], [13, 15], [15, 17], [17, 20], [20, 25],
              [25, 30], [30, 36], [36, 45]]
      side: 12
      scaling: standard
      log: true
  augmentation: {mixup: 0.4, jitter: 0.1}
  min_batches: 50
  keep_features: true
model:
  class_path: eegprism.models.RpsdCnn
  init_args:
    filters: [16, 32]
    kernel: 3
    dropout: 0.3
    lr: 0.005
    weight_decay: 0.1
    anneal: true
    average_last: 0.5
trainer: {max_epochs: 6, limit_train_batches: 50}
refit: true
effort: {sizes: [model.filters]}
