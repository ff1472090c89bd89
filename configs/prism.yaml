# Our own best: spectral shape and band covariances into a shrunk linear model and an ensemble.
data:
  renderer: {class_path: eegprism.render.PrismSpectra}
  batch_size: 64
  min_batches: 24
  keep_features: true
model:
  class_path: eegprism.models.Prism
  init_args: {lr: 0.003, weight_decay: 0.05, anneal: true}
trainer: {max_epochs: 7}
refit: true
