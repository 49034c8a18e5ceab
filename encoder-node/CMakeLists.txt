roomwire_library(encoder PUBLIC roomwire_node)
roomwire_program(encoder-node roomwire_encoder)
