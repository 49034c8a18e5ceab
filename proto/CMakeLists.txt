add_library(roomwire_proto STATIC roomwire.proto)
protobuf_generate(TARGET roomwire_proto)
target_include_directories(roomwire_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(roomwire_proto PUBLIC protobuf::libprotobuf-lite)
