#!/bin/busybox sh
# The guest's first process. If it ends, the kernel panics and QEMU exits.
set -e
export PATH=/usr/bin:/usr/sbin:/bin
/bin/busybox mkdir -p /proc /sys /dev /tmp /run/dbus /var/lib/bluetooth
/bin/busybox mount -t proc proc /proc
/bin/busybox --install -s /bin
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mount -t debugfs debugfs /sys/kernel/debug
chmod 1777 /tmp
ln -s /run /var/run
for module in /modules/*; do insmod "$module"; done

printf '%s\n' root:x:0:0::/:/bin/sh messagebus:x:100:100::/:/bin/false gattway:x:1000:1000::/tmp:/bin/sh >/etc/passwd
printf '%s\n' root:x:0: messagebus:x:100: bluetooth:x:101: gattway:x:1000: >/etc/group

ip link set lo up
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up

# An image with systemd has units for the bus and the agent.
[ ! -e /lib/systemd/systemd ] || exec /lib/systemd/systemd

dbus-daemon --system --nosyslog
exec </dev/hvc0 >/dev/hvc0
stty raw -echo
exec node /app/agent.js
