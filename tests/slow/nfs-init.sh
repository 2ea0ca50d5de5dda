#!/bin/busybox sh
# shellcheck shell=dash
# The first process of the machine that `nfs` boots. It moves to the host's files, and runs the checks there.
set -e
/bin/busybox --install -s /bin
while read -r module; do insmod "/modules/$module"; done </modules/order
mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 root /root
mount -t proc proc /root/proc
mount -t sysfs sys /root/sys
mount -t devtmpfs dev /root/dev
mkdir /root/dev/shm
ln -s /proc/self/fd /root/dev/fd
for folder in run dev/shm var/lib; do mount -t tmpfs memory "/root/$folder"; done
{ read -r checks && read -r programs && read -r unpacked; } </arguments
export PATH=/usr/bin:/bin:/usr/sbin:/sbin
# When bash ends, the kernel stops the machine.
exec /bin/switch_root /root /bin/bash "$checks" "$programs" "$unpacked"
