# Completion for kq-mpi and kq-synth. Where nothing is offered, bash completes file names.

_kq_offer() {
    mapfile -t COMPREPLY < <(compgen "$@")
}

_kq_mpi() {
    local word=$2 previous=$3 index
    local valued='--jobs --min-input --piece-size --memory --scratch --optimize --report --trace --shfmt --keep-input
        --peer-timeout --log-level'
    local switches='-c -e -u -x -o --check --explain --verify --progress --no-progress --no-cache --version --help
        --split-compressors'
    COMPREPLY=()
    # What follows the script's name belongs to the script.
    for ((index = 1; index < COMP_CWORD; index++)); do
        if [[ ${COMP_WORDS[index + 1]} == = ]]; then
            ((index += 2))
        elif [[ " -j -o ${valued//$'\n'/ } " == *" ${COMP_WORDS[index]} "* ]]; then
            ((index += 1))
        elif [[ ${COMP_WORDS[index]} != -* ]]; then
            return
        fi
    done
    case $previous in
    --optimize) _kq_offer -W '0 1 2' -- "$word" ;;
    --log-level) _kq_offer -W 'trace debug info warn error off' -- "$word" ;;
    -o) _kq_offer -A setopt -- "$word" ;;
    --scratch) _kq_offer -d -- "$word" ;;
    *) if [[ $word == -* ]]; then _kq_offer -W "$valued $switches" -- "$word"; fi ;;
    esac
}

_kq_synth() {
    local word=$2 previous=$3
    COMPREPLY=()
    if [[ $previous == -- ]]; then
        _kq_offer -c -- "$word"
    elif [[ $word == -* && " ${COMP_WORDS[*]:0:COMP_CWORD} " != *' -- '* ]]; then
        _kq_offer -W '--json --all --paper --input --trust --size --seed --version --help' -- "$word"
    fi
}

complete -o default -o filenames -F _kq_mpi kq-mpi
complete -o default -F _kq_synth kq-synth
