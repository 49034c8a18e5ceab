include(GNUInstallDirs)
set(ROOMWIRE_MAINTAINER "The Roomwire authors <packages@roomwire.invalid>" CACHE STRING
    "Whom the Debian package names as its maintainer. Give your own address if you hand it out.")
set(here ${CMAKE_CURRENT_SOURCE_DIR})
set(made ${CMAKE_CURRENT_BINARY_DIR})

# man_page(<program> <what it depends on> <command that prints the page's start>...)
function(man_page program source)
  add_custom_command(OUTPUT ${program}.1.gz DEPENDS ${source} man-page-end.1
    COMMAND ${ARGN} > ${program}.1
    COMMAND cat ${here}/man-page-end.1 >> ${program}.1
    COMMAND gzip -9nf ${program}.1)
  set(man_pages ${man_pages} ${made}/${program}.1.gz PARENT_SCOPE)
endfunction()

macro(install_program program)
  install(TARGETS ${program})
  man_page(${program} ${program} $<TARGET_FILE:${program}> --man-page)
endmacro()

macro(install_node name description)
  set(node ${name})
  set(does ${description})
  install_program(${node}-node)
  configure_file(node.service.in roomwire-${node}.service @ONLY)
  install(FILES ${made}/roomwire-${node}.service DESTINATION lib/systemd/system)
  list(APPEND units roomwire-${node}.service)
endmacro()

install_node(encoder "sends this room")
install_node(decoder "plays a far room")
install_node(duplex "sends this room and plays the far ones")
install_program(room-tool)
install(PROGRAMS ../scripts/demo TYPE BIN RENAME roomwire-demo)
man_page(roomwire-demo "demo-man-page;../scripts/demo" ${here}/demo-man-page ${PROJECT_VERSION})
add_custom_target(man-pages ALL DEPENDS ${man_pages})
install(FILES ${man_pages} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME roomwire.conf)

set(examples ${CMAKE_INSTALL_DATADIR}/roomwire/examples)
install(DIRECTORY ../config/ DESTINATION ${examples})
cmake_path(RELATIVE_PATH examples BASE_DIRECTORY ${CMAKE_INSTALL_DOCDIR})
string(TIMESTAMP date "%a, %d %b %Y %H:%M:%S +0000" UTC)
configure_file(changelog.in changelog @ONLY)
add_custom_target(manual ALL
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DTO=${made}/manual -DEXAMPLES=${examples}
          -P ${here}/CopyManual.cmake
  COMMAND gzip -9nc changelog > manual/changelog.gz)
install(DIRECTORY ${made}/manual/ TYPE DOC)
install(FILES ../LICENSE TYPE DOC RENAME copyright)

list(JOIN units " " units)
foreach(script postinst prerm postrm)
  configure_file(${script} ${script} @ONLY)
  list(APPEND maintainer_scripts ${made}/${script})
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "${ROOMWIRE_MAINTAINER}")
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
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "jackd2 | pipewire-jack, rtpengine-daemon")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${maintainer_scripts})
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
