# NREL's 135 m mast M5 at the National Wind Technology Center (NWTC), Colorado.
#
# Terms of use: NREL asks users to credit NREL and the NWTC, and not to re-archive or re-broadcast the data.
# The store holds every sample, so keep it private. The layout writes these terms into the attributes
# `credits` and `license` of raw data and products.
#
# Set NREL_FILES to your copy of wind.nrel.gov/MetData/135mData/M5Twr/20Hz/mat, or to any folder below it.
store: store
sources:
  - name: m5
    kind: mast
    files: ${NREL_FILES}
    layout: nwtc-m5
    site: {latitude: 39.91, longitude: -105.23, altitude: 1845}  # the site, to about a kilometre
    # The defaults follow NREL's report. For the methods of its later archive:
    # stats:
    #   spike_percentile: 0.1
    #   timing_share: 0.02
    #   user_limits: count
    #   outage_samples: keep
    #   richardson_gradients: least-squares
    #   richardson_temperature: virtual
    #   density: dry
