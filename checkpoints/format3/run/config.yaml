format: 3
command: study
data:
  name: data
  digest: 1756639e87b7c49088a9
seed: 0
protocol:
  name: cross-subject
  folds: 2
  train_share: null
  repeats: 1
  validation_share: 0.2
  seed: 0
  fixed: null
  fixed_by: null
shared:
  channels: null
  label: null
  threshold: null
  subtract_baseline: false
  protocol: null
  folds: 2
  train_share: null
  seed: 0
  calibrate: false
  window: null
  hop: null
threads: 1
recipes:
  prism:
    trainer:
      max_epochs: 3
      limit_train_batches: 40
    model:
      class_path: eegprism.models.PrismStack
      init_args:
        members: 5
        filters: 8
        hidden: 32
        ridge: 0.5
        channel_dropout: 0.3
        noise: 0.5
        lr: 0.003
        weight_decay: 0.05
        anneal: true
        label_smoothing: 0.0
        start_from: null
        balance_classes: true
        average_last: 0.0
    data:
      renderer:
        class_path: eegprism.render.PrismViews
      path: null
      label: null
      threshold: null
      subtract_baseline: false
      channels: null
      preprocessing:
        sfreq: 128.0
        fmin: 1.0
        fmax: 45.0
        notch: null
        reference: none
        ica: false
      window: 4.0
      hop: 2.0
      protocol: null
      folds: 2
      fold: 0
      train_share: null
      validation_share: 0.2
      seed: 0
      calibrate: false
      channel_dropout: 0.0
      batch_size: 64
      min_batches: 40
      keep_features: true
      unlabelled: false
      augmentation:
        crop: 1.0
        mixup: 0.0
        jitter: 0.0
    classifier: null
    refit: true
    optimizer: null
    lr_scheduler: null
  majority:
    trainer: {}
    model:
      class_path: eegprism.models.Flatten
      init_args:
        lr: 0.001
        weight_decay: 0.0
        anneal: false
        label_smoothing: 0.0
        start_from: null
        balance_classes: true
        average_last: 0.0
    data:
      renderer:
        class_path: eegprism.render.BandPower
        init_args:
          bands:
          - - 1.0
            - 4.0
          - - 4.0
            - 8.0
          - - 8.0
            - 13.0
          - - 13.0
            - 30.0
          - - 30.0
            - 45.0
          separate_level: false
      path: null
      label: null
      threshold: null
      subtract_baseline: false
      channels: null
      preprocessing:
        sfreq: 128.0
        fmin: 1.0
        fmax: 45.0
        notch: null
        reference: none
        ica: false
      window: 4.0
      hop: 2.0
      protocol: null
      folds: 2
      fold: 0
      train_share: null
      validation_share: 0.2
      seed: 0
      calibrate: false
      channel_dropout: 0.0
      batch_size: 32
      min_batches: 1
      keep_features: true
      unlabelled: false
      augmentation:
        crop: 1.0
        mixup: 0.0
        jitter: 0.0
    classifier:
      name: majority
      components: null
      reduction: pca
      combine: concat
      grid: null
      tuning_folds: 1
      estimator: null
      balance_classes: true
      copies: 0
      fixed: null
    refit: false
    optimizer: null
    lr_scheduler: null
  bandpower_svm:
    trainer: {}
    model:
      class_path: eegprism.models.Flatten
      init_args:
        lr: 0.001
        weight_decay: 0.0
        anneal: false
        label_smoothing: 0.0
        start_from: null
        balance_classes: true
        average_last: 0.0
    data:
      renderer:
        class_path: eegprism.render.BandPower
        init_args:
          bands:
          - - 1.0
            - 4.0
          - - 4.0
            - 8.0
          - - 8.0
            - 13.0
          - - 13.0
            - 30.0
          - - 30.0
            - 45.0
          separate_level: false
      path: null
      label: null
      threshold: null
      subtract_baseline: false
      channels: null
      preprocessing:
        sfreq: 128.0
        fmin: 1.0
        fmax: 45.0
        notch: null
        reference: none
        ica: false
      window: 4.0
      hop: 2.0
      protocol: null
      folds: 2
      fold: 0
      train_share: null
      validation_share: 0.2
      seed: 0
      calibrate: false
      channel_dropout: 0.0
      batch_size: 32
      min_batches: 1
      keep_features: true
      unlabelled: false
      augmentation:
        crop: 1.0
        mixup: 0.0
        jitter: 0.0
    classifier:
      name: svm
      components: null
      reduction: pca
      combine: concat
      grid: null
      tuning_folds: 1
      estimator: null
      balance_classes: true
      copies: 0
      fixed: null
    refit: false
    optimizer: null
    lr_scheduler: null
  riemann_lr:
    trainer: {}
    model:
      class_path: eegprism.models.Flatten
      init_args:
        lr: 0.001
        weight_decay: 0.0
        anneal: false
        label_smoothing: 0.0
        start_from: null
        balance_classes: true
        average_last: 0.0
    data:
      renderer:
        class_path: eegprism.render.TangentSpace
        init_args:
          shrinkage: 0.001
      path: null
      label: null
      threshold: null
      subtract_baseline: false
      channels: null
      preprocessing:
        sfreq: 128.0
        fmin: 1.0
        fmax: 45.0
        notch: null
        reference: none
        ica: false
      window: 4.0
      hop: 2.0
      protocol: null
      folds: 2
      fold: 0
      train_share: null
      validation_share: 0.2
      seed: 0
      calibrate: false
      channel_dropout: 0.0
      batch_size: 32
      min_batches: 1
      keep_features: false
      unlabelled: false
      augmentation:
        crop: 1.0
        mixup: 0.0
        jitter: 0.0
    classifier:
      name: logistic
      components: null
      reduction: pca
      combine: concat
      grid: null
      tuning_folds: 1
      estimator: null
      balance_classes: true
      copies: 0
      fixed: null
    refit: false
    optimizer: null
    lr_scheduler: null
code:
  prism: 81a52474f396a6f87684
  majority: 487b82589333144e39d8
  bandpower_svm: b4f61a06e11c41ff9066
  riemann_lr: eac7ab3bc1e8951f985c
selection:
  method: backward
  keep: 2
  tolerance: 0.01
  require: []
  exclude: []
  headsets: []
  band:
  - 8.0
  - 30.0
  scorer: features
versions:
  eegprism: 0.2.0
  torch: 2.14.1
  pytorch-lightning: 2.6.6
  scikit-learn: 1.9.1
  numpy: 2.4.6
  scipy: 1.17.1
  mne: 1.13.2
