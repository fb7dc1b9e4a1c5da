ifdef KERNELRELEASE
obj-m := rust_pattern.o
include $(RCAM)/Kbuild.include
else
RELEASE ?= $(shell uname -r)
KDIR ?= /lib/modules/$(RELEASE)/build
export RCAM ?= /usr/local/lib/rcam/$(RELEASE)
modules clean:
	$(MAKE) -C $(KDIR) M=$(CURDIR) KBUILD_EXTRA_SYMBOLS=$(RCAM)/Module.symvers $@
endif
