# A spectrogram per channel into an LSTM, then PCA and XGBoost (after Kucukler et al.).
data:
  renderer:
    class_path: eegprism.render.Spectrogram
    init_args: {segment: 0.5, overlap: 0.0}
  min_batches: 20
  keep_features: true
model:
  class_path: eegprism.models.Lstm
  init_args: {hidden: 12, lr: 0.01, weight_decay: 0.05, anneal: true}
trainer: {max_epochs: 8}
classifier:
  name: xgboost
  components: 3
  grid: {estimators: [25, 50, 100], rate: [0.1]}
