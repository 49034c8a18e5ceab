roomwire_library(encoder PUBLIC roomwire_node PRIVATE PkgConfig::liblo)
roomwire_program(encoder-node roomwire_encoder)
