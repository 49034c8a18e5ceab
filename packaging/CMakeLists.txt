include(GNUInstallDirs)

foreach(program encoder-node decoder-node room-tool)
  add_custom_command(OUTPUT ${program}.1.gz DEPENDS ${program} man-page-end.1
    COMMAND $<TARGET_FILE:${program}> --man-page > ${program}.1
    COMMAND cat ${CMAKE_CURRENT_SOURCE_DIR}/man-page-end.1 >> ${program}.1
    COMMAND gzip -9nf ${program}.1)
  list(APPEND man_pages ${CMAKE_CURRENT_BINARY_DIR}/${program}.1.gz)
  install(TARGETS ${program})
endforeach()
add_custom_target(man-pages ALL DEPENDS ${man_pages})
install(FILES ${man_pages} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

install(PROGRAMS ../scripts/demo TYPE BIN RENAME roomwire-demo)
install(DIRECTORY ../config/ DESTINATION ${CMAKE_INSTALL_DATADIR}/roomwire/examples)
install(DIRECTORY ../docs TYPE DOC)
install(FILES ../README.md TYPE DOC)
install(FILES ../LICENSE TYPE DOC RENAME copyright)
install(FILES roomwire-encoder.service roomwire-decoder.service DESTINATION lib/systemd/system)
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME roomwire.conf)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Roomwire project")
set(CPACK_PACKAGE_DESCRIPTION
    "Roomwire extracts the sources from a microphone array, sends them and their
positions over the network, and renders them over the loudspeakers of another
room, for teleconferences and tele-ensembles.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Beyond the libraries: the HRTF for headphones, and what the demo reads the stats with.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libmysofa1, curl, jq")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "jackd2, rtpengine-daemon")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/postinst ${CMAKE_CURRENT_SOURCE_DIR}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
