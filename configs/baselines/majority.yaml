# Always the commonest class of the training data.
data:
  renderer: {class_path: eegprism.render.BandPower}
  keep_features: true
model: {class_path: eegprism.models.Flatten}
classifier: {name: majority}
