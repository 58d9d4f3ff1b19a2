"""`envelope`: where a plant can run, by recycle and top brine temperature."""
