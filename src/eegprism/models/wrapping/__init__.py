"""How ``Wrapped`` makes another library's module, and gives it pretrained weights."""
