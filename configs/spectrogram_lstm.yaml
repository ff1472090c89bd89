# A spectrogram per channel into an LSTM, then PCA and XGBoost (after Kucukler et al.).
data:
  renderer:
    class_path: eegprism.render.Spectrogram
    init_args: {segment: 0.5, overlap: 0.0, time_mask: 0.25}
  augmentation: {crop: 0.75, mixup: 0.4, jitter: 0.1}
  min_batches: 50
  keep_features: true
model:
  class_path: eegprism.models.Lstm
  init_args:
    hidden: 12
    channel_identity: true
    lr: 0.01
    weight_decay: 0.05
    anneal: true
    average_last: 0.5
trainer: {max_epochs: 5, limit_train_batches: 50}
classifier:
  name: xgboost
  components: 3
  grid: {estimators: [200], rate: [0.1]}
  fixed: {depth: 1, columns: 0.1}
refit: true
effort: {sizes: [model.hidden]}
