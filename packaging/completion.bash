# Bash completion for lockstat. The command itself knows its flags: `lockstat complete WORD...`
# prints one line that says what else fits the last word, then the words that do.
# shellcheck shell=bash

_lockstat()
{
    local current=${COMP_WORDS[COMP_CWORD]} also offset
    COMPREPLY=()
    {
        read -r also offset
        mapfile -t COMPREPLY
    } < <("${1/#\~\//$HOME/}" complete -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
    [[ $current == = ]] && current=

    case $also in
    files)
        compopt -o filenames 2>/dev/null
        mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$current")
        ;;
    program)
        if declare -F _command_offset >/dev/null; then
            _command_offset "$offset"
        elif ((offset == COMP_CWORD)); then
            compopt -o filenames 2>/dev/null
            mapfile -t COMPREPLY < <(compgen -c -- "$current")
        else
            compopt -o default 2>/dev/null
        fi
        ;;
    esac
    return 0
}
complete -F _lockstat lockstat
