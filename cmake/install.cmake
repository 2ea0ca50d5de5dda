# Nothing installed holds the prefix, so the whole tree can be moved.
include(GNUInstallDirs)

# A site's MPI or Boost may live outside the loader's path. Building with the final path keeps CMake from padding
# it with an empty entry, which would have the loader search the working folder.
set_target_properties(kq-mpi kq-synth PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON BUILD_WITH_INSTALL_RPATH ON)
install(TARGETS kq-mpi kq-synth)

set(kq_data ${CMAKE_INSTALL_DATADIR}/kq-mpi)
install(FILES man/kq-mpi.1 man/kq-synth.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
foreach(program kq-mpi kq-synth)
    install(FILES completion/kq-mpi.bash RENAME ${program}
            DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endforeach()
install(FILES cluster-configs/modulefile RENAME ${PROJECT_VERSION}
        DESTINATION ${CMAKE_INSTALL_DATADIR}/modulefiles/kq-mpi)
install(DIRECTORY examples slurm cluster-configs DESTINATION ${kq_data} USE_SOURCE_PERMISSIONS
        PATTERN modulefile EXCLUDE)
install(FILES LICENSE RENAME copyright TYPE DOC)
install(FILES README.md TYPE DOC OPTIONAL)
install(DIRECTORY docs TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The kq-mpi contributors")
set(CPACK_PACKAGE_DESCRIPTION
    "kq-mpi gives the output of bash, with a script's text pipelines spread over\n\
the cores of one machine or the ranks of a Slurm or Open MPI job. It finds out\n\
how to combine each command's partial outputs by testing the command.")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "bash, openmpi-bin, shfmt (>= 3.6)")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, slurm-client")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
include(CPack)
