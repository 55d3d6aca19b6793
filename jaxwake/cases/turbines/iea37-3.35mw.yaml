name: IEA 3.35 MW
source: IEA Wind Task 37 layout optimization case studies (byuflowlab/iea37-wflo-casestudies).
diameter: 130
hub_height: 110
cubic_power: {cut_in: 4, rated_speed: 9.8, cut_out: 25, rated_kw: 3350}
ct: 0.8888888888888888
