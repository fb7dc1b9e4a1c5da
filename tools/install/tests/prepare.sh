# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What prepare-trixie and prepare-testing share. They run as root in a new Debian,
# whose /srv has the source and the packages, and follow rcam-install.rst as far as
# the compiler is involved: that would take hours under emulation.
# tools/tests/tests/install does the rest.

export DEBIAN_FRONTEND=noninteractive
unset TMPDIR
echo force-unsafe-io >/etc/dpkg/dpkg.cfg.d/no-sync

# stage TITLE
stage() {
	echo "rcam: $1" >&8
}

# install_kernel APT-ARGUMENT...
#
# Unpacking modules is slow under emulation, and depmod unpacks them all. So the
# guest gets none of the largest families, and an initramfs for its disk alone.
install_kernel() {
	printf 'path-exclude=/usr/lib/modules/*/kernel/%s/*\n' net sound \
		drivers/{gpu,iio,infiniband,net,staging,media/{dvb-frontends,pci,usb}} \
		>/etc/dpkg/dpkg.cfg.d/fewer-modules
	mkdir -p /etc/initramfs-tools/conf.d
	echo MODULES=list >/etc/initramfs-tools/conf.d/fewer-modules
	printf '%s\n' ext4 virtio_{blk,pci} >/etc/initramfs-tools/modules
	apt-get install -y initramfs-tools "$@"
}

# build_with_dkms PACKAGE-FILE: installs it, and checks that this has built the modules.
build_with_dkms() {
	if ! apt-get install -y "$1" ||
		[[ $(dkms status) != "rcam/$(dpkg-deb --field "$1" Version), "*': installed' ]]; then
		cat /var/lib/dkms/rcam/*/build/make.log
		return 1
	fi
}

# set_up_guest MODULE...: makes the users, and has one boot for each of those
# modules of the tests.
set_up_guest() {
	useradd --create-home --groups video viewer
	useradd --create-home builder
	echo 'builder ALL=NOPASSWD: ALL' >/etc/sudoers.d/builder

	printf '%s\n' "$@" >/root/boots
	cp /srv/tools/install/tests/guest{,.service} /root
	systemctl enable /root/guest.service
}
