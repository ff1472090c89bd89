# The scalp maps of rpsd_cnn, into a ResNet-18 that was pretrained on ImageNet.
# Needs the pretrained extra, and downloads 47 MB once. With `weights: null` it starts at random.
data:
  renderer:
    class_path: eegprism.render.RpsdMap
    init_args:
      bands: [[1, 3], [3, 5], [5, 8], [8, 10], [10, 13], [13, 15], [15, 17], [17, 20], [20, 25],
              [25, 30], [30, 36], [36, 45]]
      side: 32
      scaling: standard
      log: true
  augmentation: {mixup: 0.4, jitter: 0.1}
  min_batches: 50
  keep_features: true
model:
  class_path: eegprism.models.Wrapped
  init_args:
    module: timm/resnet18.a1_in1k
    weights: hf://timm/resnet18.a1_in1k
    lr: 0.001
    weight_decay: 0.1
    anneal: true
trainer: {max_epochs: 3, limit_train_batches: 50}
refit: true
