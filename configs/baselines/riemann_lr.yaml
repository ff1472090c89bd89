# Covariances in the tangent space, into logistic regression.
data:
  renderer: {class_path: eegprism.render.TangentSpace}
model: {class_path: eegprism.models.Flatten}
classifier: {name: logistic}
