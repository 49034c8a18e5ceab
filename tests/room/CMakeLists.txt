roomwire_tests(room roomwire_room)
