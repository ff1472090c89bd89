# Relative power in five bands as scalp maps, into a CNN (after Rahman et al.).
data:
  renderer:
    class_path: eegprism.render.RpsdMap
    init_args: {side: 16, scaling: standard}
  min_batches: 20
  keep_features: true
model:
  class_path: eegprism.models.RpsdCnn
  init_args: {filters: [16, 16], kernel: 3, dropout: 0.4, lr: 0.003, weight_decay: 0.05, anneal: true}
trainer: {max_epochs: 8}
