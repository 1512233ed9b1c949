#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

# Hundreds of short processes, and what they build must work. make and gcc take no locks, so the
# threaded work is the linker's.
check_make() {
    unset MAKEFLAGS MAKELEVEL MFLAGS
    hosted make -C "$source_folder" -j4 BUILD="$PWD/built" CFLAGS=-O0 \
        LDFLAGS='-fuse-ld=gold -Wl,--threads,--thread-count=4' all >make.log
    built/lockstat run -o profile.json -- "$build/bench/guests/exceptions" >guest.log 2>report.log
    jq -e '[.sites[].acquired] | add > 0' profile.json >/dev/null ||
        fail "the new build counted nothing"
}

add_check make '*ld.gold' check_make
