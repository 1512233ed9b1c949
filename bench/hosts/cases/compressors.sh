#!/bin/bash
# shellcheck disable=SC2154 # support.sh sets the variables

make_text() {
    seq 1 1500000 >"$1"
}

# round_trip PROGRAM OPTION...: glibc unpacks what the host packed, and so does the host.
round_trip() {
    local text
    text=$(input text make_text)
    hosted "$@" -c <"$text" >packed
    "$1" -dc <packed | cmp - "$text"
    hosted "$@" -dc <packed | cmp - "$text"
}

pigz_to_file() {
    hosted pigz -p $((4 * scale)) -c <"$1" >packed
}

time_pigz() {
    local text
    text=$(input text make_text)
    time_repeats pigz_to_file "$text"
    gzip -dc <packed | cmp - "$text"
}

add_check pigz pigz "round_trip pigz -p 8 -b 32"
add_check xz xz "round_trip xz -T4 -1 --block-size=256KiB"
add_check zstd zstd "round_trip zstd -T4 -B1MiB"
add_speed pigz "pigz, compressing text" time_pigz
