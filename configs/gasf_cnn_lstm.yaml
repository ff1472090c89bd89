# A Gramian field per channel into a CNN-LSTM, then PCA and XGBoost (after Kucukler et al.).
# Windows are short so that one axis keeps every sample: shrinking both averages the rhythms away.
# One a second is enough, and keeps the embeddings few.
data:
  renderer:
    class_path: eegprism.render.GramianField
    init_args: {size: [16, 32]}
  preprocessing: {sfreq: 64, fmax: null}
  window: 0.5
  hop: 1.0
  min_batches: 50
model:
  class_path: eegprism.models.CnnLstm
  init_args:
    filters: [8, 8]
    hidden: 12
    channel_identity: true
    lr: 0.01
    weight_decay: 0.05
    anneal: true
    average_last: 0.3
trainer: {max_epochs: 4, limit_train_batches: 50}
classifier:
  name: xgboost
  components: 3
  grid: {estimators: [200], rate: [0.1]}
  fixed: {depth: 1, columns: 0.1}
refit: true
effort: {sizes: [model.filters, model.hidden]}
