# SPDX-License-Identifier: GPL-2.0
#
# The reference, in rustdoc/ of the output, and its examples. The targets end
# in .lst because Kbuild passes only a few endings on.

rustdoc-flags = $(filter-out --remap-path-scope=% -Ctarget-feature=% -Z%,$(rust_flags)) \
	-Zunstable-options -Zcrate-attr=no_std -Zcrate-attr='feature($(rust_allowed_features))' \
	--sysroot=/dev/null -L $(objtree)/rust -L $(obj)/$(pixel) -L $(obj)/$(media) \
	--extern kernel --extern pin_init --extern zerocopy --extern zerocopy_derive --extern pixel

quiet_cmd_media_rustdoc = RUSTDOC $(obj)/rustdoc
      cmd_media_rustdoc = \
	$(foreach name,pixel media,OBJTREE=$(abspath $(objtree)) $(RUSTDOC) $(rustdoc-flags) -Dwarnings \
		--crate-name $(name) --output $(obj)/rustdoc $(src)/rust/$(name)/lib.rs;)

# rustdoc finds the examples, and each is compiled as a driver would be.
quiet_cmd_media_examples = RUSTDOC T $(media)
      cmd_media_examples = \
	printf '\#!/bin/sh\nexec env %s\n' '$(call escsq,$(rust_common_cmd) -L $(obj)/$(pixel) \
		-L $(obj)/$(media) --extern media -Amissing_docs --emit=metadata -)' >$(obj)/compile; \
	chmod +x $(obj)/compile; \
	OBJTREE=$(abspath $(objtree)) $(RUSTDOC) $(rustdoc-flags) --crate-name media \
		--test --no-run --test-builder $(obj)/compile $(src)/$(media)/lib.rs

$(obj)/rustdoc.lst: $(obj)/$(media)/lib.o FORCE
	$(call cmd,media_rustdoc)

$(obj)/examples.lst: $(obj)/$(media)/lib.o FORCE
	$(call cmd,media_examples)
