roomwire_library(decoder PUBLIC roomwire_node)
roomwire_program(decoder-node roomwire_decoder)
