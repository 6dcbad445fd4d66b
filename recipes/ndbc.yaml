# Stations of NOAA's National Data Buoy Center, straight from its server.
# Run it again at any time: only files that have changed are fetched, and the 45 days of each
# realtime file are kept until NDBC's yearly file, which then takes precedence, replaces them.
store: ${CLOUDWIND_STORE:-store}
sources:
  # For another station, copy this entry and change its number.
  - name: ndbc-46002
    kind: tower
    files:
      - ${NDBC_URL:-https://www.ndbc.noaa.gov}/data/historical/stdmet/46002h*.txt.gz
      - ${NDBC_URL:-https://www.ndbc.noaa.gov}/data/realtime2/46002.txt
    # The files give no heights or position. The station's page does; a buoy's hull may have changed over the years.
    columns: &wind
      WSPD: {height: 4}
      WDIR: {height: 4}
      # ATMP: {height: 4}
      # PRES: {height: 0}  # reduced to sea level
    qc: {rules: refined}
    metadata: &credits
      institution: NOAA National Data Buoy Center
      offshore: "yes"

  # Ten-minute winds, for the years in which the files above are hourly.
  - name: ndbc-46002-cwind
    kind: tower
    files: ${NDBC_URL:-https://www.ndbc.noaa.gov}/data/historical/cwind/46002c*.txt.gz
    columns: *wind
    qc: {rules: refined}
    metadata: *credits
