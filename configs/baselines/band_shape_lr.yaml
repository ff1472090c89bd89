# Each channel's level and spectral shape, into logistic regression. By default, channel reduction
# judges subsets on these features.
data:
  renderer:
    class_path: eegprism.render.BandPower
    init_args:
      bands: [[1, 4], [4, 8], [8, 13], [13, 20], [20, 30], [30, 45]]
      separate_level: true
  keep_features: true
model: {class_path: eegprism.models.Flatten}
classifier: {name: logistic, grid: {c: [0.01]}}
