# Our own best: linear models on spectra, covariances and waveform, stacked with small networks.
data:
  renderer: {class_path: eegprism.render.WhitenedViews}
  batch_size: 64
  min_batches: 40
  keep_features: true
model:
  class_path: eegprism.models.PrismStack
  init_args: {lr: 0.003, weight_decay: 0.05, anneal: true}
trainer: {max_epochs: 3, limit_train_batches: 40}
refit: true
effort: {steps: [trainer.limit_train_batches, data.min_batches]}
