"""scikit-learn's face of eegprism: a classifier and a selector of channels, all in memory."""
