# A spectrogram per channel into a CNN-LSTM, then PCA and XGBoost (after Kucukler et al.).
data:
  renderer:
    class_path: eegprism.render.Spectrogram
    init_args: {size: [16, 6]}
  augmentation: {mixup: 0.4, jitter: 0.1}
  min_batches: 50
  keep_features: true
model:
  class_path: eegprism.models.CnnLstm
  init_args:
    filters: [8, 8]
    negative_slope: 0.1
    hidden: 12
    channel_identity: true
    lr: 0.01
    weight_decay: 0.05
    anneal: true
    average_last: 0.5
trainer: {max_epochs: 4, limit_train_batches: 50}
classifier:
  name: xgboost
  components: 3
  grid: {estimators: [200], rate: [0.1]}
  fixed: {depth: 1, columns: 0.3}
refit: true
effort: {sizes: [model.filters, model.hidden]}
