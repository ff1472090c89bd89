# Wavelet energy and entropy as scalp maps, into a CNN (after Mokatren et al.).
data:
  renderer:
    class_path: eegprism.render.WaveletMap
    init_args: {delta: true, log: true, side: 9}
  augmentation: {mixup: 0.4}
  min_batches: 50
  keep_features: true
model:
  class_path: eegprism.models.WaveletCnn
  init_args: {filters: 12, dense: 32, lr: 0.005, weight_decay: 0.1, anneal: true, average_last: 0.5}
trainer: {max_epochs: 6, limit_train_batches: 50}
refit: true
effort: {sizes: [model.filters, model.dense]}
