# A Gramian field per channel into an LSTM, then PCA and XGBoost (after Kucukler et al.).
# The time axis keeps every sample: shrinking it would average the rhythms away.
data:
  renderer:
    class_path: eegprism.render.GramianField
    init_args: {size: [4, 128]}
  preprocessing: {sfreq: 64, fmin: 4, fmax: null}
  window: 2.0
  min_batches: 20
model:
  class_path: eegprism.models.Lstm
  init_args: {hidden: 12, lr: 0.01, weight_decay: 0.05, anneal: true}
trainer: {max_epochs: 12}
classifier:
  name: xgboost
  components: 3
  grid: {estimators: [25, 50, 100], rate: [0.1]}
