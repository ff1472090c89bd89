format: 1
command: study
data:
  name: data
  digest: 9bc831f5a628ab979332
seed: 0
protocol:
  name: cross-subject
  folds: 2
  train_share: null
  repeats: 1
  validation_share: 0.2
  seed: 0
threads: 1
recipes:
  prism:
    trainer:
      max_epochs: 7
    model:
      class_path: eegprism.models.Prism
      init_args:
        members: 4
        filters: 8
        hidden: 32
        ridge: 0.5
        channel_dropout: 0.3
        noise: 0.5
        lr: 0.003
        weight_decay: 0.05
        anneal: true
        label_smoothing: 0.0
    data:
      renderer:
        class_path: eegprism.render.PrismSpectra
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
      min_batches: 24
      keep_features: true
    classifier: null
    refit: true
  majority:
    trainer: {}
    model:
      class_path: eegprism.models.Flatten
      init_args:
        lr: 0.001
        weight_decay: 0.0
        anneal: false
        label_smoothing: 0.0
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
    classifier:
      name: majority
      components: null
      reduction: pca
      combine: concat
      grid: null
      tuning_folds: 1
    refit: false
  bandpower_svm:
    trainer: {}
    model:
      class_path: eegprism.models.Flatten
      init_args:
        lr: 0.001
        weight_decay: 0.0
        anneal: false
        label_smoothing: 0.0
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
    classifier:
      name: svm
      components: null
      reduction: pca
      combine: concat
      grid: null
      tuning_folds: 1
    refit: false
  riemann_lr:
    trainer: {}
    model:
      class_path: eegprism.models.Flatten
      init_args:
        lr: 0.001
        weight_decay: 0.0
        anneal: false
        label_smoothing: 0.0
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
    classifier:
      name: logistic
      components: null
      reduction: pca
      combine: concat
      grid: null
      tuning_folds: 1
    refit: false
selection:
  method: backward
  scorer: features
  keep: null
  tolerance: 0.01
  require: []
  headsets: []
  exclude: []
versions:
  eegprism: 0.1.0
  torch: 2.14.1
  pytorch-lightning: 2.6.6
  scikit-learn: 1.9.1
  numpy: 2.4.6
  scipy: 1.17.1
  mne: 1.13.2
