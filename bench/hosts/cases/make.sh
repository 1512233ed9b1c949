#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

# Hundreds of short processes. What they build must work.
check_make() {
    unset MAKEFLAGS MAKELEVEL MFLAGS
    hosted make -C "$source_folder" -j4 BUILD="$PWD/built" CFLAGS=-O1 all >make.log
    built/lockstat run -o profile.json -- "$build/bench/guests/exceptions" >guest.log 2>report.log
    jq -e '[.sites[].acquired] | add > 0' profile.json >/dev/null ||
        fail "the new build counted nothing"
}

add_check make '*' check_make
