"""Operations that renderers are made from: spectra, wavelets, interpolation and the like."""
