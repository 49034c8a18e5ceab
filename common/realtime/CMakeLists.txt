roomwire_library(realtime)
