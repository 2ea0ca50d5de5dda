#!/usr/bin/env bash
# Runs in the machine that `nfs` boots. Usage: nfs-checks.sh BIN-FOLDER UNPACKED-PACKAGES
#
# The server has three clients, n0 to n2. Each has its own address and name, and so its own caches and delegations.
set -euo pipefail
programs=$1 unpacked=$2
on_node=(unshare --mount --uts bash "${BASH_SOURCE[0]%/*}/nfs-node.sh")
export HOME=/run/home TMPDIR=/run/tmp OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
failures=0

start_server() {
    modprobe --dirname "$unpacked" --all nfsd nfsv4 veth
    mkdir -p /run/{home,tmp,export,shared} /var/lib/nfs
    hostname server
    printf '127.0.0.1 localhost server\n10.0.0.2 n0\n10.0.1.2 n1\n10.0.2.2 n2\n' >/run/hosts
    mount --bind /run/hosts /etc/hosts
    ip link set lo up
    mount -t nfsd nfsd /proc/fs/nfsd
    mount -t tmpfs -o size=100M export /run/export
    touch /var/lib/nfs/etab
    "$unpacked/usr/sbin/exportfs" -i -o rw,no_root_squash,no_subtree_check,fsid=root 10.0.0.0/16:/run/export
    "$unpacked/usr/sbin/rpc.mountd" --no-nfs-version 2 --no-nfs-version 3
    "$unpacked/usr/sbin/rpc.nfsd" --no-nfs-version 3 --grace-time 10
}

start_client() {
    local node=n$1 server=10.0.$1.1 client=10.0.$1.2
    mkdir -p "/run/nodes/$node/nfs"
    cat /proc/sys/kernel/random/uuid >"/run/nodes/$node/boot_id"
    ip netns add "$node"
    ip link add "to-$node" up type veth peer name eth0 netns "$node"
    ip address add "$server/24" dev "to-$node"
    ip -n "$node" address add "$client/24" dev eth0
    ip -n "$node" link set eth0 up
    # shellcheck disable=SC2016
    nsenter --net="/run/netns/$node" unshare --uts sh -ec 'hostname "$0"; exec "$@"' "$node" \
        mount -i -t nfs4 -o "vers=4.2,addr=$server,clientaddr=$client" "$server:/" "/run/nodes/$node/nfs"
}

# run NAME COMMAND...: runs /run/script in an empty folder, and leaves what the server then has of it in /run/NAME.
run() {
    local name=$1 status=0
    mkdir -p /run/nodes/n0/nfs/work
    timeout 900 "${@:2}" /run/script </dev/null >/run/stdout 2>"/run/$name.errors" || status=$?
    rm -rf "/run/${name:?}"
    cp -r /run/export/work "/run/$name"
    { cat /run/stdout && echo "status $status"; } >"/run/$name/stdout"
    # The server may keep a removed file open, and so its space taken. On a full export, the close repeats the script's error.
    find /run/nodes/n0/nfs/work -type f -exec truncate --size 0 {} + 2>/dev/null || true
    find /run/nodes/n0/nfs/work -mindepth 1 -delete
}

# Runs the script on stdin under bash, and on three ranks.
run_both() {
    cat >/run/script
    rm -f /run/report
    run bash "${on_node[@]}" bash
    run kq mpirun --allow-run-as-root --oversubscribe --bind-to none -n 3 "${on_node[@]}" "$programs/kq-mpi" \
        --min-input 0 --piece-size 50K --peer-timeout 300 --report /run/report
}

check() {
    if "${@:2}"; then
        echo "ok      $1"
    else
        echo "FAILED  $1"
        head -n 5 /run/bash.errors /run/kq.errors
        jq -c '[.ranks[].input_bytes], (.pipelines[].stages[] | [.argv[0], .reason])' /run/report || true
        failures=$((failures + 1))
    fi
}

same_files() {
    diff --recursive --brief /run/bash /run/kq && grep -qx 'status 0' /run/kq/stdout
}

report_says() {
    jq --exit-status "$1" /run/report >/dev/null
}

was_spread() {
    report_says 'all(.ranks[]; .input_bytes > 0)' &&
        report_says '[.pipelines[].stages[] | select(.argv[0] == "sed") | .parallel] | length > 0 and all'
}

failed_like_bash() {
    [[ $(</run/bash/stdout) == $'4\n4\nstatus 0' ]] && diff /run/bash/stdout /run/kq/stdout &&
        [[ $(grep -c '^sed: .*No space left' /run/kq.errors) == 2 ]]
}

check_output() {
    run_both <<'END'
sed 's/a/[a]/' ../text >whole
{ echo before; sed 's/a/[a]/' ../text; echo after; } >framed
echo before >appended; sed 's/a/[a]/' ../text >>appended
mkdir gone; cp ../text gone; sed 's/a/[a]/' gone/text >gone/out; rm -r gone
END
    check "output files have bash's bytes" same_files
    check "every client had a part in them" was_spread
}

# Each version of a file has the size of the last. After a pause, the other clients read it themselves, and cache it.
check_input() {
    run_both <<'END'
show() { sed 's/a/[a]/' input | md5sum; }
tr b B <../text >input; sleep 4; show
tr c C <../text >input; show
tr d D <../text 1<>input; sleep 4; show
mv input first; tr e E <../text >input; sleep 4; show
for letter in a b; do echo "s/$letter/#/" >edit.sed; sed -f edit.sed ../text | md5sum; done
cp /usr/bin/rev filter; ./filter <../text | md5sum
mv filter former; cp /usr/bin/expand filter; ./filter <../text | md5sum
END
    check "no client reads an old input, side file or program" same_files
    check "every client had a part in them" was_spread
}

# Only the last page lacks room, so no write can find that out before the close does.
check_full_export() {
    local used
    used=$(df --output=used --block-size=1 /run/export | tail -n 1)
    mount -o "remount,size=$((used + $(sed 's/a/[a]/' /run/export/text | wc -c) / 4096 * 4096))" /run/export
    run_both <<'END'
sed 's/a/[a]/' ../text >out; echo $?
: >out; sed 's/a/[a]/' ../text >>out; echo $?
END
    check "on a full export the stage ends as the command does" failed_like_bash
}

start_server
for number in 0 1 2; do start_client "$number"; done
seq -f 'a%.0f bcde and the rest of its line' 20000 >/run/export/text
check_output
check_input
check_full_export
((failures > 0)) || echo "all checks passed"
# The console's last lines would be lost in the shutdown.
sleep 1
busybox poweroff -f
