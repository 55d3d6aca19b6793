name: IEA 10 MW
source: IEA Wind Task 37 layout optimization case studies (byuflowlab/iea37-wflo-casestudies).
diameter: 198
hub_height: 119
cubic_power: {cut_in: 4, rated_speed: 11, cut_out: 25, rated_kw: 10000}
ct: 0.8888888888888888
