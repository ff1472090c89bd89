# A Gramian field per channel into a CNN-LSTM, then PCA and XGBoost (after Kucukler et al.).
# Windows are short so that one axis keeps every sample: shrinking both averages the rhythms away.
data:
  renderer:
    class_path: eegprism.render.GramianField
    init_args: {size: [16, 32]}
  preprocessing: {sfreq: 64, fmax: null}
  window: 0.5
  hop: 0.5
  min_batches: 60
model:
  class_path: eegprism.models.CnnLstm
  init_args: {filters: [8, 8], hidden: 12, lr: 0.01, weight_decay: 0.05, anneal: true}
trainer: {max_epochs: 6, limit_train_batches: 120}
classifier:
  name: xgboost
  components: 3
  grid: {estimators: [25, 50, 100], rate: [0.1]}
