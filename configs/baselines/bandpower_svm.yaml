# Log power in five bands, into an RBF support vector machine.
data:
  renderer: {class_path: eegprism.render.BandPower}
  keep_features: true
model: {class_path: eegprism.models.Flatten}
classifier: {name: svm}
